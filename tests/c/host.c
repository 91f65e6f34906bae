/* A host that also links another Rust library, and relies on its own libm. */
#include <errno.h>
#include <math.h>
#include <qcpolar.h>
#include <stdbool.h>

bool neighbour_catches(void);

int main(void) {
    qcpolar_code *code;
    volatile double zero = 0;
    if (qcpolar_code_from_name("r12-1k", &code) != QCPOLAR_OK || !neighbour_catches()) return 1;
    qcpolar_code_free(code);
    errno = 0;
    if (!isnan(sqrt(zero - 1)) || errno != EDOM) return 2;
    errno = 0;
    return isnan(fmod(1, zero)) && errno == EDOM ? 0 : 3;
}
