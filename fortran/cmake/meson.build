# The package file finds the other folders from the library's.
if get_option('python')
  include_from_lib = '..' / 'include'
  nag_from_lib = '..' / 'nag'
else
  fs = import('fs')
  prefix_from_lib = get_option('prefix')
  if not fs.is_absolute(lib_dir)
    prefix_from_lib = '.'
    foreach part : lib_dir.split('/')
      prefix_from_lib = prefix_from_lib / '..'
    endforeach
  endif
  include_from_lib = prefix_from_lib / include_dir
  nag_from_lib = prefix_from_lib / nag_dir
endif

foreach name : ['e04kcfConfig.cmake', 'e04kcfConfigVersion.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    configuration: {
      'INCLUDE': include_from_lib,
      'INTEGER_BYTES': get_option('ilp64') ? 8 : 4,
      'NAG': nag_from_lib,
      'RUNTIME': ';'.join(runtime_libraries),
      'VERSION': meson.project_version(),
    },
    install_dir: lib_dir / 'cmake' / 'e04kcf',
    install_tag: 'devel',
  )
endforeach
