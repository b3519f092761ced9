if get_option('guest')
  install_man('vitrine-info.1', 'vitrine.7')
endif
if get_option('host')
  install_man('vitrine-host.1')
endif
