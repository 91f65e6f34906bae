/* Checks for the C tests. */
#include <qcpolar.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, qcpolar_last_error()), exit(1)))
#define OK(call) CHECK((call) == QCPOLAR_OK)
