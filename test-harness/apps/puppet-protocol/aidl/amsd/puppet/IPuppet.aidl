package amsd.puppet;

/** One process of a puppet. Its services publish this too. The bytes are bincode. */
interface IPuppet {
    /** Takes a Target and an Action, and returns an Outcome. */
    byte[] run(in byte[] order);
    /** Returns a State. */
    byte[] state();
}
