/* Lets .ci/cross link clang-cl's objects without Microsoft's start-up library. Like that, it runs
 * the constructors, which the linker sorts between these two sections. */
#include <stdlib.h>

typedef void (*constructor)(void);
__attribute__((section(".CRT$XCA"))) const volatile constructor before_constructors = NULL;
__attribute__((section(".CRT$XCZ"))) const volatile constructor after_constructors = NULL;

int _fltused; /* every object that uses floating point refers to this */

int main(void);

void start(void) {
    for (const volatile constructor *c = &before_constructors; c != &after_constructors; c++)
        if (*c) (*c)();
    exit(main());
}
