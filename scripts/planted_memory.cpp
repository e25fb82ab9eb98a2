// Native code that takes memory and writes to all of it, for planted_memory.py.
#include <cstdlib>
#include <cstring>

static void *volatile seen;  // so that the compiler cannot drop a block

static void *filled(void *block, size_t size) {
    seen = block;
    return seen = std::memset(seen, 1, size);
}

extern "C" void by_malloc(size_t size) { std::free(filled(std::malloc(size), size)); }
extern "C" void by_new(size_t size) { delete[] static_cast<char *>(filled(new char[size], size)); }
extern "C" void leak(size_t size) { filled(std::malloc(size), size); }
