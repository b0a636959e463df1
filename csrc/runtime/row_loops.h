/* The loops of a large model over the rows of its tables, for one run or a vector of runs. For generated code. */
#pragma once

#define EACH_ROW(width, ...)                                                                                 \
    for (; count--; at += width) {                                                                           \
        __VA_ARGS__                                                                                          \
    }
/* Terms of one sum follow each other, so it is kept in a register meanwhile. */
#define EACH_TERM(width, ...)                                                                                \
    for (const int *end = at + count * width; at < end;) {                                                   \
        int target = at[0];                                                                                  \
        real sum = v[target];                                                                                \
        do {                                                                                                 \
            __VA_ARGS__                                                                                      \
        } while ((at += width) < end && at[0] == target);                                                    \
        v[target] = sum;                                                                                     \
    }
