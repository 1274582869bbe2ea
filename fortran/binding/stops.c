/* Linked into what Compiled.from_source builds, in place of libgfortran's STOP, ERROR STOP,
 * PAUSE, EXIT and ABORT, so that they end the solve and not the interpreter.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#ifdef _WIN32
#define PRIVATE
#else
#define PRIVATE __attribute__((visibility("hidden")))
#endif

/* The loader points this at e04kcf_leave_objective, which returns only outside a solve. */
void (*e04kcf_on_stop)(const char *statement) = NULL;

static void stop(const char *keyword, const char *words, size_t length, int status)
{
    char statement[200];
    snprintf(statement, sizeof statement, "%s %.*s", keyword, (int)length, words ? words : "");
    if (e04kcf_on_stop) e04kcf_on_stop(statement);
    fprintf(stderr, "%s\n", statement);
    exit(status);
}

static void stop_with_number(const char *keyword, int status)
{
    char digits[16];
    stop(keyword, digits, snprintf(digits, sizeof digits, "%d", status), status);
}

PRIVATE void _gfortran_stop_string(const char *words, size_t length)
{
    stop("STOP", words, length, 0);
}

PRIVATE void _gfortran_error_stop_string(const char *words, size_t length)
{
    stop("ERROR STOP", words, length, 1);
}

PRIVATE void _gfortran_stop_numeric(int status)
{
    stop_with_number("STOP", status);
}

PRIVATE void _gfortran_error_stop_numeric(int status)
{
    stop_with_number("ERROR STOP", status);
}

PRIVATE void _gfortran_pause_string(const char *words, size_t length)
{
    stop("PAUSE", words, length, 0);
}

PRIVATE void _gfortran_pause_numeric(int64_t code)
{
    stop_with_number("PAUSE", (int)code);
}

PRIVATE void _gfortran_abort(void)
{
    stop("ABORT", NULL, 0, 1);
}

PRIVATE void _gfortran_exit_i8(const int64_t *status)
{
    stop_with_number("EXIT", status ? (int)*status : 0);
}

PRIVATE void _gfortran_exit_i4(const int *status)
{
    stop_with_number("EXIT", status ? *status : 0);
}
