// A plain program that reads through a null pointer or, with -DOVERFLOW, overflows its stack.

#include <stdio.h>

int read_sensor(volatile int *sensor) {
    return *sensor;
}

int recurse(volatile int depth) {
    return depth < 0 ? 0 : recurse(depth + 1) + 1;
}

int main(void) {
    fputs("about to crash\n", stderr);
#ifdef OVERFLOW
    return recurse(0);
#else
    return read_sensor(NULL);
#endif
}
