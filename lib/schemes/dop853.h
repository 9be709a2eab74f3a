/* The coefficients of Dormand and Prince's pair of order 8(5, 3), with its dense output of order 7,
 * as Hairer, Nørsett and Wanner give them (Solving Ordinary Differential Equations I, II.10). */
#ifndef LIB_SCHEMES_DOP853_H
#define LIB_SCHEMES_DOP853_H

/* Stage 12 is the result, and the three after it serve the dense output. */
enum { DOP853_STAGES = 12, DOP853_ALL_STAGES = 16, DOP853_DENSE_ROWS = 4 };

extern const double dop853_nodes[DOP853_ALL_STAGES];
extern const double dop853_weights[DOP853_ALL_STAGES][DOP853_ALL_STAGES];
/* The result less those of orders 5 and 3. */
extern const double dop853_fifth[DOP853_STAGES], dop853_third[DOP853_STAGES];
extern const double dop853_dense[DOP853_DENSE_ROWS][DOP853_ALL_STAGES];

#endif
