# Lets MHA 0.58 run on today's Perl, on MariaDB and on MySQL 8.4 or later without a change to any installed file.
# The lab loads it through PERL5OPT, on the manager and on the nodes.
package LabWorkarounds;

use strict;
use warnings;

sub leading_numbers {
  my ( $count, $version ) = @_;
  return sprintf '%03d' x $count, ( $version =~ /(\d+)/g )[ 0 .. $count - 1 ];
}

INIT {
  no warnings qw(redefine prototype once);

  # MHA's own pass sprintf every number of the version, and a surplus one is fatal from Perl 5.22 on.
  *MHA::NodeUtil::parse_mysql_major_version = sub { leading_numbers( 2, shift ) };
  *MHA::NodeUtil::parse_mysql_version       = sub { leading_numbers( 3, shift ) };

  # MariaDB has no super_read_only. Any other failure stays one.
  if ( my $check = MHA::SlaveUtil->can('check_if_super_read_only') ) {
    *MHA::SlaveUtil::check_if_super_read_only = sub {
      my @answer = eval { local $SIG{__DIE__}; $check->(@_) };
      return @answer if @answer;
      return ( 0, 0 ) if $@ =~ /Unknown system variable 'super_read_only'/;
      die $@;
    };
  }

  require LabMysqlWords if $INC{'DBI.pm'};
  require LabInterrupt  if $ENV{MHA_LAB_INTERRUPT};
}

1;
