//! Round trips through each static method.
