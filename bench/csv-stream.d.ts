declare module 'csv-stream' {
  interface Options {
    delimiter: string;
    enclosedChar: string;
    escapeChar: string;
    columns: string[];
  }
  const csv: { createStream(options: Options): NodeJS.ReadWriteStream };
  export default csv;
}
