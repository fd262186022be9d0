/* The bit strings of <bitstring.h>. */
#pragma once
#include <stdlib.h>

typedef unsigned char bitstr_t;

#define bitstr_size(bits) (((bits) + 7) >> 3)
#define bit_alloc(bits) (bitstr_t *)calloc((size_t)bitstr_size(bits), sizeof(bitstr_t))
#define bit_decl(name, bits) (name)[bitstr_size(bits)]
#define bit_test(name, bit) ((name)[(bit) >> 3] & (1 << ((bit) & 7)))
#define bit_set(name, bit) ((name)[(bit) >> 3] |= 1 << ((bit) & 7))
#define bit_clear(name, bit) ((name)[(bit) >> 3] &= ~(1 << ((bit) & 7)))
#define bit_nset(name, first, last) \
    do { for (int _at = (first), _last = (last); _at <= _last; _at++) bit_set(name, _at); } while (0)
#define bit_nclear(name, first, last) \
    do { for (int _at = (first), _last = (last); _at <= _last; _at++) bit_clear(name, _at); } while (0)
