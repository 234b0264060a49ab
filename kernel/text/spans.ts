// A span is a field: the addresses of its first byte and of the byte after its last. NULL is the empty span at 0.
export const SPAN_BYTES: usize = 8;

export function setSpan(span: usize, start: usize, end: usize): void {
  store<u64>(span, (<u64>start) | ((<u64>end) << 32));
}

export function startOf(span: usize): usize {
  return load<usize>(span);
}

export function endOf(span: usize): usize {
  return load<usize>(span, 4);
}
