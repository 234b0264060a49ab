/** A decrypted value. Numbers and dates are text too, so that no digit is lost. */
export type Value = string | null;

/** What a spreadsheet would run as a formula. A negative number is not one. */
const FORMULA = /^(?![+-]?\d+(\.\d+)?$)[\s]*[=+\-@\t\r]/;

export function withoutFormula(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

/** One line of RFC 4180 CSV. With `excelSafe`, text that looks like a formula gets an apostrophe in front. */
export function csvLine(values: Value[], excelSafe = false): string {
  const line = values
    .map((value) => {
      const text = excelSafe ? withoutFormula(value ?? '') : (value ?? '');
      return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    })
    .join();
  // Readers skip a line of nothing but separators, so its first field is quoted.
  return `${/^[, \t]*$/.test(line) ? line.replace(/^[^,]*/, '"$&"') : line}\n`;
}
