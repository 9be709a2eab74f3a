#include <lyric/lyric.h>

const char *lyric_version(void) {
    return LYRIC_VERSION;
}
