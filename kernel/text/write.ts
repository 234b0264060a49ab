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

/** Copies 16 bytes at a time, so it reads and writes up to 15 past the end. Returns the place after the copy. */
export function copyShort(from: usize, length: usize, to: usize): usize {
  for (let at: usize = 0; at < length; at += 16) v128.store(to + at, v128.load(from + at));
  return to + length;
}
