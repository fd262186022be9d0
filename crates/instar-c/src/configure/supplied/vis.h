/* The interface of OpenBSD's <vis.h>. */
#pragma once
#include <stddef.h>

#define VIS_OCTAL 0x01
#define VIS_CSTYLE 0x02
#define VIS_SP 0x04
#define VIS_TAB 0x08
#define VIS_NL 0x10
#define VIS_WHITE (VIS_SP | VIS_TAB | VIS_NL)
#define VIS_SAFE 0x20
#define VIS_NOSLASH 0x40
#define VIS_GLOB 0x100
#define VIS_DQ 0x200
#define VIS_ALL 0x400

char *vis(char *, int, int, int);
int strvis(char *, const char *, int);
int stravis(char **, const char *, int);
int strnvis(char *, const char *, size_t, int);
int strvisx(char *, const char *, size_t, int);
int strunvis(char *, const char *);
