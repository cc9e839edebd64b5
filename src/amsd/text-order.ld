/* The kernel maps 16 pages around each page fault, so rarely run functions cost the daemons memory
   while they lie between the others. This gathers them by kind. It only changes their order. */
SECTIONS {
  .text.rare : {
    *(.text.*clap*)
    *(.text.*amsd_host_tools* .text.*amsd_init* .text.*amsd_logd*)
    *(.text.*gimli* .text.*addr2line* .text.*rustc_demangle*)
    *(.text.*ciborium* .text.*handover*)
    *(.text.*amsd_dump* .text.*4dump* .text.*7explain* .text.*fmt..Debug*)
    *(.text.*serde_core..de..* .text.*serde_core2de* .text.*bincode..de* .text.*bincode2de*)
    *(.text.*slice4sort*quicksort* .text.*slice4sort*drift* .text.*slice4sort*heapsort*
      .text.*slice4sort*merge* .text.*slice4sort*pivot* .text.*slice4sort*ipnsort*
      .text.*slice4sort*small_sort* .text.*slice4sort*sort4* .text.*slice4sort*sort8*)
  }
} INSERT AFTER .text;
