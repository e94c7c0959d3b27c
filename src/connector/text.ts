// Parsing that sources of text share.
export {};
