# CC="plainc gcc" meson setup build
project('demo', 'c', default_options: ['c_std=c17', 'warning_level=3', 'werror=true'])

executable('demo', 'main.c')
