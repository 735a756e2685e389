/* What a BLAS offers beyond the standard. Each is found at load time, on ELF systems only. */
#ifndef SLABEP_VENDOR_H
#define SLABEP_VENDOR_H

#include <stddef.h>

/* The BLAS's number of threads, or 0 if it has no way to tell. */
int vendor_threads(void);

void vendor_set_threads(int threads);

/* The library behind FlexiBLAS, or an empty name under any other BLAS. */
void vendor_backend(char *name, size_t size);

#endif
