#include "lib/stability/stability.h"

/* In n³. The first takes half a second, and the second a quarter of a minute. */
#define CHEAP_SPECTRUM 5e8
#define AFFORDABLE_SPECTRUM 3e10

lyric_status find_unstable_modes(unstable_modes *found, const closed_loop *loop, monitor *watch,
                                 lyric_error *error) {
    const double work = spectrum_cost(loop);
    const unstable_modes room = *found;
    if (work > CHEAP_SPECTRUM) {
        TRY(modes_by_cayley(found, loop, watch, error));
        if (found->is_complete || work > AFFORDABLE_SPECTRUM) {
            return LYRIC_OK;
        }
    }
    *found = room;
    return modes_by_spectrum(found, loop, watch, error);
}
