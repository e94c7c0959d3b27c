export interface RateOptions {
  /** Default 1. */
  readonly rowsPerSecond?: number;
}
