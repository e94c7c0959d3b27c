// Values as text, casts and time zones, as the engine does them.
export {};
