/** Values that are costly to get, each kept for a short time. */
export class Recent<Value> {
  private readonly values = new Map<string, { value: Value; expiry: NodeJS.Timeout }>();

  constructor(private readonly lifeMs: number) {}

  get(key: string): Value | undefined {
    return this.values.get(key)?.value;
  }

  set(key: string, value: Value): void {
    clearTimeout(this.values.get(key)?.expiry);
    const expiry = setTimeout(() => this.values.delete(key), this.lifeMs).unref();
    this.values.set(key, { value, expiry });
  }
}
