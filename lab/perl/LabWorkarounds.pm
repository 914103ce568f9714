# Lets MHA 0.58 run on today's Perl and on MariaDB without a change to any installed file.
# The lab loads it through PERL5OPT, on the manager and on the nodes.
package LabWorkarounds;

use strict;
use warnings;

INIT {
  no warnings qw(redefine prototype once);

  # MHA's own passes sprintf a surplus argument, which is fatal from Perl 5.22 on.
  *MHA::NodeUtil::parse_mysql_major_version = sub {
    my ( $major, $minor ) = split /\D+/, shift;
    return sprintf '%03d%03d', $major, $minor;
  };

  # MariaDB has no super_read_only.
  *MHA::SlaveUtil::check_if_super_read_only = sub { return ( 0, 0 ) };
}

1;
