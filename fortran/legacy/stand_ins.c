/* Stand-ins for the callbacks that E04JAF, E04KCF and E04FDF find by name.
 *
 * A link with --whole-archive takes those three routines whether it calls them or not, and would
 * fail for want of their callbacks. These definitions are weak, so the program's own replace them.
 *
 * Any other link must not take this file, or it would stop looking for the real callback in the
 * libraries that follow ours. So fortran/archive.py leaves it out of the archive's index.
 */
#include <stdint.h>

void e04kcf_note_missing_(const int64_t *callback);

/* This is never called, since a routine checks first that its callback is not missing. */
static void stand_in(void) {}

void funct1_(void) __attribute__((weak, alias("stand_in")));
void funct2_(void) __attribute__((weak, alias("stand_in")));
void lsfun1_(void) __attribute__((weak, alias("stand_in")));

/* Tell named_callbacks.f90, when the program is loaded, which of them nothing has replaced. */
__attribute__((constructor)) static void find_missing(void)
{
    void (*const volatile linked[])(void) = {funct1_, funct2_, lsfun1_};
    for (int64_t callback = 1; callback <= 3; callback++)
        if (linked[callback - 1] == stand_in) e04kcf_note_missing_(&callback);
}
