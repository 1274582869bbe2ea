/* core/algebra/tile.f90 is compiled twice. Neither copy fuses or reorders, so the bits agree. */
typedef void tile_t(const int *count, const double *left, const double *right, double *tile);

tile_t e04kcf_tile_, e04kcf_tile_plain_, e04kcf_tile_avx_;

void e04kcf_tile_(const int *count, const double *left, const double *right, double *tile)
{
    tile_t *chosen = __builtin_cpu_supports("avx") ? e04kcf_tile_avx_ : e04kcf_tile_plain_;
    chosen(count, left, right, tile);
}
