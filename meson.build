project(
  'e04kcf', 'fortran',
  version: '0.1.0',
  meson_version: '>=1.2.0',
  default_options: ['buildtype=release'],
)

fortran = meson.get_compiler('fortran')

# No fused multiply-adds, so that every build rounds alike. Meson finds that flang takes no option
# at all, since it tries each along with some of clang's.
if fortran.get_id() == 'llvm-flang' or fortran.has_argument('-ffp-contract=off')
  add_project_arguments('-ffp-contract=off', language: 'fortran')
endif
if fortran.get_id() == 'gcc'
  # Most loops are too short to repay vectors or memset. See fortran/core/dispatch.f90.
  add_project_arguments(
    '-frecursive', '-fno-semantic-interposition',
    '-fno-tree-loop-vectorize', '-fno-tree-loop-distribute-patterns',
    language: 'fortran',
  )
endif

integer_size = []
if get_option('ilp64')
  if get_option('python')
    error('-Dilp64=true is for the Fortran library alone. Add -Dpython=false.')
  endif
  integer_size = [fortran.get_id() in ['gcc', 'llvm-flang'] ? '-fdefault-integer-8' : '-i8']
  add_project_arguments(integer_size, language: 'fortran')
endif

if get_option('checks')
  add_project_arguments(
    '-std=f95', '-Wall', '-Wextra', '-Wtrampolines', '-Werror',
    '-fcheck=all', '-finit-real=snan', '-finit-integer=-99999',
    language: 'fortran',
  )
  # gfortran 16 fears that run%n may change, and so be longer than an array that it has sized.
  if fortran.version().version_compare('>=16')
    add_project_arguments('-Wno-error=maybe-uninitialized', language: 'fortran')
  endif
endif

subdir('fortran')
