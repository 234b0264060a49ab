// Time zones, as the seconds by which their clocks are ahead of UTC.

/** The last second that every server's TIMESTAMP holds. */
export const LAST_SECOND = 2 ** 31 - 1;

export interface Span {
  /** In seconds since 1970. It lasts until the next. */
  start: number;
  offset: number;
}

export class Zone {
  /** `spans` are in order. The first reaches back without end. */
  constructor(private readonly spans: Span[]) {}

  /** As in +08:00. */
  static fixed(name: string): Zone | undefined {
    const match = /^([+-])(0?\d|1[0-2]):([0-5]\d)$/.exec(name);
    if (!match) return undefined;
    const offset = Number(`${match[1]}1`) * (3600 * Number(match[2]) + 60 * Number(match[3]));
    return new Zone([{ start: 0, offset }]);
  }

  toLocal(utc: number): number {
    return utc + (this.spans.findLast(({ start }) => start <= utc) ?? this.spans[0]).offset;
  }

  /** A time that occurs twice is the earlier one. One that is skipped is the moment of the change. */
  toUtc(local: number): number {
    const { spans } = this;
    const index = spans.findIndex(({ offset }, i) => local - offset < (spans.at(i + 1)?.start ?? Infinity));
    const { start, offset } = spans[index];
    return index === 0 ? local - offset : Math.max(start, local - offset);
  }
}
