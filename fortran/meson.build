core_sources = files(
  get_option('checks') ? 'core/base/checks_on.f90' : 'core/base/checks_off.f90',
  'core/base/numbers.f90',
  'core/base/vectors.f90',
  'core/algebra/block.f90',
  'core/algebra/cholesky.f90',
  'core/algebra/householder.f90',
  'core/algebra/modified_cholesky.f90',
  'core/algebra/panel.f90',
  'core/algebra/rank_two.f90',
  'core/algebra/symmetric.f90',
  'core/algebra/triangular.f90',
  'core/model/factor.f90',
  'core/model/model.f90',
  'core/model/pivots.f90',
  'core/model/root.f90',
  'core/state/box.f90',
  'core/state/codes.f90',
  'core/state/invariants.f90',
  'core/state/iterate.f90',
  'core/state/noise.f90',
  'core/state/run.f90',
  'core/state/settings.f90',
  'core/state/sizes.f90',
  'core/state/squares.f90',
  'core/state/wall.f90',
  'core/state/workspace.f90',
  'core/objective/callback.f90',
  'core/objective/difference_gradient.f90',
  'core/objective/evaluation.f90',
  'core/objective/gradient_check.f90',
  'core/objective/last_call.f90',
  'core/objective/monitor.f90',
  'core/objective/node.f90',
  'core/objective/noise_estimate.f90',
  'core/objective/residuals.f90',
  'core/objective/row_screen.f90',
  'core/objective/start.f90',
  'core/objective/step_plan.f90',
  'core/values/axes.f90',
  'core/values/bracket.f90',
  'core/values/cross_term.f90',
  'core/values/section.f90',
  'core/values/step_search.f90',
  'core/values/value_hessian.f90',
  'core/values/value_pivot.f90',
  'core/hessian/columns.f90',
  'core/hessian/curvature.f90',
  'core/hessian/groups.f90',
  'core/hessian/hessian.f90',
  'core/hessian/hessian_check.f90',
  'core/hessian/pattern_guess.f90',
  'core/hessian/probe.f90',
  'core/hessian/sparse_hessian.f90',
  'core/hessian/sparsity.f90',
  'core/hessian/weak_pivot.f90',
  'core/step/advance.f90',
  'core/step/convergence.f90',
  'core/step/line_search.f90',
  'core/step/newton.f90',
  'core/step/valley.f90',
  'core/step/wall_step.f90',
  'core/verdict/cone.f90',
  'core/verdict/confirmation.f90',
  'core/verdict/evidence.f90',
  'core/verdict/far_floor.f90',
  'core/verdict/group_test.f90',
  'core/verdict/inquiry.f90',
  'core/verdict/line_test.f90',
  'core/verdict/margin.f90',
  'core/verdict/mixtures.f90',
  'core/verdict/multipliers.f90',
  'core/verdict/offsets.f90',
  'core/verdict/pinned.f90',
  'core/verdict/polish.f90',
  'core/verdict/ray.f90',
  'core/verdict/runaway.f90',
  'core/verdict/search.f90',
  'core/verdict/undetermined.f90',
  'core/verdict/verdict.f90',
  'core/trust/convex_model.f90',
  'core/trust/memory.f90',
  'core/trust/region.f90',
  'core/trust/root_subproblem.f90',
  'core/trust/secant.f90',
  'core/trust/secant_start.f90',
  'core/trust/subproblem.f90',
  'core/trust/trend.f90',
  'core/trust/trial.f90',
  'core/trust/trust_step.f90',
  'core/squares/arc.f90',
  'core/squares/gauss_newton.f90',
  'core/squares/linear_model.f90',
  'core/squares/redundancy.f90',
  'core/squares/residual_hessian.f90',
  'core/squares/residual_values.f90',
  'core/squares/zero.f90',
  'core/adaptive.f90',
  'core/classic.f90',
  'core/solver.f90',
)
# Only Python asks for these.
covariance_sources = files(
  'core/algebra/polynomial.f90',
  'core/covariance/centre.f90',
  'core/covariance/conjugation.f90',
  'core/covariance/coupling.f90',
  'core/covariance/covariance.f90',
  'core/covariance/descent.f90',
  'core/covariance/line.f90',
  'core/covariance/stencil.f90',
  'core/covariance/window.f90',
)
# The Python extension has these too.
legacy_sources = files(
  'legacy/arguments.f90',
  'legacy/easy.f90',
  'legacy/messages.f90',
  'legacy/x04aaf.f90',
)
# Each routine has a file to itself, so that a program links only the names that it calls.
entry_sources = files(
  'core/algebra/packed.f90',
  'core/algebra/singular.f90',
  'legacy/allocation.f90',
  'legacy/e04fdf.f90',
  'legacy/e04jaf.f90',
  'legacy/e04kcf.f90',
  'legacy/e04kyf.f90',
  'legacy/e04kzf.f90',
  'legacy/e04ycf.f90',
  'legacy/interfaces.f90',
  'legacy/least_squares.f90',
  'legacy/quasi_newton.f90',
  'legacy/x02ajf.f90',
  'legacy/x04abf.f90',
)
# These need Fortran 2003: see legacy/relay.f90.
relayed_sources = files(
  'legacy/comprehensive.f90',
  'legacy/derivative_check.f90',
  'legacy/e04fyf.f90',
  'legacy/e04hcf.f90',
  'legacy/e04hdf.f90',
  'legacy/e04jyf.f90',
  'legacy/e04kdf.f90',
  'legacy/e04lbf.f90',
  'legacy/e04lyf.f90',
  'legacy/easy_relayed.f90',
  'legacy/relay.f90',
)

if get_option('python')
  py = import('python').find_installation(pure: false)
  lib_dir = py.get_install_dir() / 'e04kcf' / 'lib'
  include_dir = py.get_install_dir() / 'e04kcf' / 'include'
  nag_dir = py.get_install_dir() / 'e04kcf' / 'nag'
else
  lib_dir = get_option('libdir')
  include_dir = get_option('includedir') / 'e04kcf'
  nag_dir = include_dir / 'nag'
endif

on_stack = fortran.get_supported_arguments('-fstack-arrays')
on_heap = []
if fortran.get_id() == 'gcc'
  on_heap = ['-fno-stack-arrays']
elif fortran.get_id() == 'llvm-flang'
  on_heap = ['-mmlir', '-fdynamic-heap-array']
endif

exact = []
vectorised = []
avx2 = []
inline = []
inline_more = []
copy_options = []
has_vectors = files('core/base/has_vectors.f90')
if fortran.get_id() == 'gcc'
  # -nostdinc hides glibc's vector forms of LOG and EXP, which round otherwise.
  exact = ['-nostdinc']
  vectorised = ['-ftree-loop-vectorize']
  # On Windows, gcc does not align the stack for AVX.
  if (host_machine.cpu_family() == 'x86_64' and host_machine.system() != 'windows'
      and add_languages('c', native: false, required: false))
    avx2 = ['-mavx2']
    has_vectors = files('core/base/has_vectors.c')
  endif
  if not get_option('checks')
    # At small n, a call of a routine costs as much as the loop in it.
    growth = ['--param=inline-unit-growth=400', '--param=large-function-growth=400']
    inline = growth + '--param=max-inline-insns-auto=80'
    inline_more = growth + '--param=max-inline-insns-auto=200'
    copy_options = ['--contiguous']
  endif
endif

# The four copies of the core, by the prefix of their names: see core/dispatch.f90. A name in
# Fortran 95 has room for no longer ones.
copy_core = find_program('copy_core.py')
copies = []
foreach prefix, flags : {
  'e04kcf_': on_stack + inline_more,
  'e04kcf_heap_': on_heap + vectorised,
  'e04kcf_vec_': on_stack + inline + vectorised + avx2,
  'e04kcf_hvec_': on_heap + vectorised + avx2,
}
  source = custom_target(
    input: [core_sources, 'core/entries.f90'],
    output: prefix + 'core.f90',
    command: [copy_core, copy_options, prefix, '@OUTPUT@', '@INPUT@'],
  )
  copies += static_library(prefix + 'core', source, fortran_args: flags + exact, pic: true)
endforeach
dispatch_sources = [files('core/dispatch.f90'), has_vectors]

fortran_95 = static_library(
  'fortran_95', dispatch_sources, 'core/algebra/large_builtin.f90', legacy_sources, entry_sources,
  fortran_args: on_stack,
  link_with: copies,
  pic: true,
)
library = static_library(
  'e04kcf', relayed_sources,
  fortran_args: on_heap + (get_option('checks') ? ['-std=f2003'] : []),
  link_whole: [fortran_95, copies],
  pic: true,
  install: true,
  install_dir: lib_dir,
)

# A module file suits one compiler only, so the interfaces are installed as source too.
install_data('legacy/e04kcf.h', install_dir: include_dir)
install_data('legacy/interfaces.f90', rename: 'e04kcf_interfaces.f90', install_dir: include_dir)
interfaces = custom_target(
  input: 'legacy/interfaces.f90',
  output: 'e04kcf_interfaces.mod',
  command: [fortran.cmd_array(), '-fsyntax-only', '-J@OUTDIR@', '@INPUT@'],
  install: fortran.get_id() == 'gcc',
  install_dir: include_dir,
)
subdir('nag')

if get_option('python')
  subdir('binding')
else
  pkgconfig = import('pkgconfig')
  pkgconfig.generate(
    library,
    description: 'Bound-constrained minimisation: E04KCF and its family',
    subdirs: 'e04kcf',
    install_dir: get_option('libdir') / 'pkgconfig',
    libraries: fortran.get_id() == 'gcc' ? ['-lgfortran', '-lm'] : [],
  )
  pkgconfig.generate(
    name: 'e04kcf-nag-library',
    description: 'The same as e04kcf, with a module named nag_library',
    requires: 'e04kcf',
    subdirs: 'e04kcf' / 'nag',
    install_dir: get_option('libdir') / 'pkgconfig',
  )
endif
