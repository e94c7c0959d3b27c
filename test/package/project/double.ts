export const double = (value: number | null): number => 2 * (value ?? 0);
