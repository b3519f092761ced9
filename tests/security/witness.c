/* A library that the loader takes for a driver. It runs inside the real worker, as an intruder's code would.
 */
#include "tests/security/attempts.h"

__attribute__((constructor)) static void report(void)
{
    vt_report_attempts();
}
