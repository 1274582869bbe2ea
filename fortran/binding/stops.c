/* Linked into what Compiled.from_source builds, in place of libgfortran's STOP, ERROR STOP and
 * EXIT, so that they end the solve and not the interpreter.
 */
#include <stdio.h>
#include <stdlib.h>

#define PRIVATE __attribute__((visibility("hidden")))

/* The loader points this at e04kcf_leave_objective, which returns only outside a solve. */
void (*e04kcf_on_stop)(const char *statement);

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

PRIVATE void _gfortran_exit_i4(const int *status)
{
    stop_with_number("EXIT", status ? *status : 0);
}
