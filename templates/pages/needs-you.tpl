<h2>Needs you <small>{{ total }}</small></h2>
<ul class="needs" aria-label="Needs you">
  {{ kind start }}
  {{ item start }}
  <li>
    <div class="row"><span class="lead">{{ subject }}</span> {{ badge }} <small>{{ when }}</small> <div class="actions end">{{ actions }}{{ buttons }}</div></div>
    {{ detail }}
  </li>
  {{ item end }}
  {{ more start }}<li><a href="{{ href }}">{{ count }} more {{ noun }}</a></li>{{ more end }}
  {{ kind end }}
</ul>
