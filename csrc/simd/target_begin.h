/* Functions from here to target_end.h are compiled for TARGET, if that is defined. */
#define PRAGMA(text) _Pragma(#text)
#if defined(TARGET) && defined(__clang__)
#define BEGIN(name) PRAGMA(clang attribute push(__attribute__((target(name))), apply_to = function))
BEGIN(TARGET)
#elif defined(TARGET)
#define BEGIN(name) PRAGMA(GCC target(name))
BEGIN(TARGET)
#endif
