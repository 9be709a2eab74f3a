/* Why a map has no stabilising fixed point. This is the test of modes.h, for the unit circle. */
#ifndef LIB_ALGEBRAIC_MULTIPLIERS_H
#define LIB_ALGEBRAIC_MULTIPLIERS_H

#include "lib/algebraic/modes.h"

/* Γ must see every mode of Φ that is not stable, and H excite every one on the circle. If they do,
 * the mode that is found is the least stable, with no fault. */
lyric_status find_faulty_multiplier(faulty_mode *found, mat phi, mat gamma, mat offset,
                                    lyric_error *error);

#endif
