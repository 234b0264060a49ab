// How FLOAT and DOUBLE are spelt.

/** MySQL writes a double out in full while its point is within this many places of its first digit. */
const MOST_PLACES = 15;
const FLOAT_DIGITS = 6;

/** As the server prints a finite one. With no `scale` it has the fewest digits that read back as it. */
export function spellDouble(value: number, scale?: number, isFloat = false): string {
  const sign = value < 0 ? '-' : '';
  const rounded = isFloat && scale === undefined ? Number(value.toPrecision(FLOAT_DIGITS)) : value;
  const [mantissa, exponent] = Math.abs(rounded).toExponential().split('e');
  const digits = mantissa.replace('.', '');
  const point = Number(exponent) + 1;
  // Digits beyond those that tell it from its neighbours are shown as zeros.
  if (scale !== undefined && digits.length - point > scale) return value.toFixed(scale);
  if (scale === undefined && (point <= -MOST_PLACES || (point > MOST_PLACES && digits.length <= point)))
    return `${sign}${mantissa}e${Number(exponent)}`;
  const whole = point > 0 ? digits.slice(0, point).padEnd(point, '0') : '0';
  const fraction = (point > 0 ? digits.slice(point) : '0'.repeat(-point) + digits).padEnd(scale ?? 0, '0');
  return `${sign}${whole}${fraction ? `.${fraction}` : ''}`;
}

/** A FLOAT that has come as a double, with the fewest digits that stand for it. */
export function shortestFloat(text: string): string {
  const value = Number(text);
  for (let digits = 1; digits < 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return String(rounded);
  }
  return String(Number(value.toPrecision(9)));
}
