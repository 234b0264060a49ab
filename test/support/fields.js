/** Values as the kernels and the sealer hold them: bytes, and where each value starts and ends. */
export function fieldsOf(values) {
  const parts = values.map((value) => Buffer.from(value ?? ''));
  const spans = new Int32Array(2 * values.length);
  let at = 1;
  parts.forEach(({ length }, i) => {
    if (values[i] !== null) spans.set([at, at + length], 2 * i);
    at += length;
  });
  return { bytes: Buffer.concat([Buffer.of(0), ...parts]), spans };
}

export function valuesIn({ bytes, spans }) {
  const valueAt = (i) => (spans[2 * i] === 0 ? null : Buffer.from(bytes.subarray(spans[2 * i], spans[2 * i + 1])));
  return Array.from({ length: spans.length / 2 }, (_, i) => valueAt(i));
}
