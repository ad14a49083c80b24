#if defined(TARGET) && defined(__clang__)
#pragma clang attribute pop
#endif
