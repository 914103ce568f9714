# Prints what the installed MHA::Config makes of each "GLOBAL<tab>CONFIG" line on stdin, as one JSON array.
use strict;
use warnings;
use JSON::PP;
use MHA::Config;
use POSIX ();

my $parent = $$;
my @results;
while ( my $line = <STDIN> ) {
  chomp $line;
  my ( $global, $file ) = split /\t/, $line;
  no warnings 'redefine';
  # Names stand for themselves, so that nothing is looked up; one that no resolver would take still fails.
  local *MHA::NodeUtil::get_ip = sub {
    my $host = shift;
    die "not a host name\n" if defined $host && $host !~ /\A[\w.:-]+\z/;
    return defined $host ? $host : ();
  };
  my @lists = eval { MHA::Config->new( globalfile => $global, file => $file )->read_config() };
  # When a script cannot be started, it is Perl's forked child that arrives here.
  POSIX::_exit(0) if $$ != $parent;
  my ( $servers, $binlog ) = map { [ map { +{%$_} } @$_ ] } @lists;
  push @results, @lists ? { servers => $servers, binlogServers => $binlog } : { error => "$@" };
}
print JSON::PP->new->latin1->encode( \@results );
