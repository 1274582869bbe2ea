/* A clock that is cheap enough to read after every call of an objective. */
#ifndef E04KCF_CLOCK_H
#define E04KCF_CLOCK_H

#include <stdint.h>

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <windows.h>

static inline uint32_t milliseconds(void)
{
    return GetTickCount();
}
#else
#include <time.h>

#ifndef CLOCK_MONOTONIC_COARSE
#define CLOCK_MONOTONIC_COARSE CLOCK_MONOTONIC
#endif

/* Return the time. It wraps round, which leaves differences right. */
static inline uint32_t milliseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint32_t)now.tv_sec * 1000u + (uint32_t)(now.tv_nsec / 1000000);
}
#endif

#endif
