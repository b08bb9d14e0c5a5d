//! Links the library into a static archive, from which the driver takes the functions of `mapchain.h`.

extern crate mapchain;
