// What a client may take of the port. docs/serve.md states these.
import { MOST_PAYLOAD_BYTES } from '../wire/packets.js';

export const LIMITS = {
  /** Each may hold two connections to the server, which by default allows 151. */
  clients: 64,
  idleSeconds: 8 * 3600,
  packetBytes: MOST_PAYLOAD_BYTES,
  /** Of one client: its prepared statements, and the bytes of those or of its variables. */
  statements: 16_382,
  heldBytes: 32 << 20,
  /** Connections that have not logged in yet, and what each may take. */
  strangers: 128,
  loginSeconds: 10,
  loginPacketBytes: 64 << 10,
  /** After a wrong password, no other from that address is looked at for this long. */
  penaltyMs: 500,
};
