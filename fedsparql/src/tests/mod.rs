mod parsing;
mod random;
mod writing;
