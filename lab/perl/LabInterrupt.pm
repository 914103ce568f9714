# Stops MHA at a chosen step. The file that MHA_LAB_INTERRUPT names holds a signal and a pattern, a line each.
# The signal goes to MHA's process group just before it would log a line that matches, and the file goes away.
package LabInterrupt;

use strict;
use warnings;

sub interrupt_at {
  my ($message) = @_;
  open my $file, '<', $ENV{MHA_LAB_INTERRUPT} or return;
  chomp( my ( $signal, $pattern ) = <$file> );
  return unless defined $pattern && defined $message && $message =~ /$pattern/;
  unlink $ENV{MHA_LAB_INTERRUPT} or return;
  kill "-$signal", getpgrp;
  sleep 5;
}

if ( my $info = Log::Dispatch->can('info') ) {
  no warnings 'redefine';
  *Log::Dispatch::info = sub { interrupt_at( $_[1] ); goto &$info };
}

1;
