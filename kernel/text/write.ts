/** Writes a byte at `to`, and returns the place after it. */
export function append(to: usize, byte: u32): usize {
  store<u8>(to, byte);
  return to + 1;
}

/** Writes a byte before `start`, and returns its place. */
export function prepend(start: usize, byte: u32): usize {
  store<u8>(start - 1, byte);
  return start - 1;
}
