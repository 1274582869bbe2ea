core_sources = files(
  'core/adaptive.f90',
  'core/box.f90',
  'core/callback.f90',
  'core/cholesky.f90',
  'core/classic.f90',
  'core/codes.f90',
  'core/confirmation.f90',
  'core/correction.f90',
  'core/curvature.f90',
  'core/difference_gradient.f90',
  'core/evaluation.f90',
  'core/exploration.f90',
  'core/factor.f90',
  'core/gradient_check.f90',
  'core/hessian.f90',
  'core/iterate.f90',
  'core/line_search.f90',
  'core/model.f90',
  'core/modified_cholesky.f90',
  'core/newton.f90',
  'core/noise.f90',
  'core/numbers.f90',
  'core/panel.f90',
  'core/polish.f90',
  'core/probe.f90',
  'core/ray.f90',
  'core/region.f90',
  'core/run.f90',
  'core/scaling.f90',
  'core/secant.f90',
  'core/slide.f90',
  'core/solver.f90',
  'core/sparsity.f90',
  'core/subproblem.f90',
  'core/trend.f90',
  'core/trust_step.f90',
  'core/verdict.f90',
  'core/workspace.f90',
)
legacy_sources = files(
  'legacy/easy.f90',
  'legacy/messages.f90',
  'legacy/x04aaf.f90',
)
entry_sources = files(
  'legacy/e04kcf.f90',
  'legacy/e04kzf.f90',
  'legacy/interfaces.f90',
  'legacy/x04abf.f90',
)

if get_option('python')
  py = import('python').find_installation(pure: false)
  lib_dir = py.get_install_dir() / 'e04kcf' / 'lib'
  include_dir = py.get_install_dir() / 'e04kcf' / 'include'
else
  lib_dir = get_option('libdir')
  include_dir = get_option('includedir') / 'e04kcf'
endif

library = static_library(
  'e04kcf', core_sources, 'core/large_builtin.f90', 'core/tile.f90', legacy_sources, entry_sources,
  pic: true,
  install: true,
  install_dir: lib_dir,
)

# A module file suits one compiler only, so the interfaces are installed as source too.
install_data('legacy/e04kcf.h', install_dir: include_dir)
install_data('legacy/interfaces.f90', rename: 'e04kcf_interfaces.f90', install_dir: include_dir)
custom_target(
  input: 'legacy/interfaces.f90',
  output: 'e04kcf_interfaces.mod',
  command: [fortran.cmd_array(), '-fsyntax-only', '-J@OUTDIR@', '@INPUT@'],
  install: fortran.get_id() == 'gcc',
  install_dir: include_dir,
)

if get_option('python')
  subdir('binding')
else
  import('pkgconfig').generate(
    library,
    description: 'Bound-constrained modified-Newton minimisation: E04KCF and E04KZF',
    subdirs: 'e04kcf',
    install_dir: get_option('libdir') / 'pkgconfig',
    libraries: fortran.get_id() == 'gcc' ? ['-lgfortran', '-lm'] : [],
  )
endif
