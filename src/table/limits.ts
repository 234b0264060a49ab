// The largest row, in hex and padded, still fits the 16 MiB packets of a stock client.
export const MAX_FIELD_BYTES = 2 << 20;
export const MAX_ROW_BYTES = 3 << 20;

/** InnoDB allows 1017, and Silca adds some of its own. */
export const MAX_COLUMNS = 1000;

/** How much of the input the guesses start from. From a pipe it is all that can be seen. */
export const HEAD_BYTES = 1 << 20;
