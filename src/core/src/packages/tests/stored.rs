//! What is kept of packages from one boot to the next.


